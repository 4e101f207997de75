"""The search for any shop: small operators on one timetable, which share the time by what they yield."""
