# Crews, pools and materials over time. Part of timetable.pyx.


cdef void size_pages(Timetable t) except *:
    """A page lasts a few operations; or less where many are served at once, so that it holds no more claims."""
    cdef Ints claims = Ints(t.graph.profile_size.size(), 1), amounts = claims
    cdef i64 profile, length
    cdef Way way
    cdef int index
    for way in t.graph.way:
        for index in range(way.first_claim, way.stop_claim):
            profile = t.graph.claim[index].profile
            if profile >= 0:
                claims[profile] += 1
                amounts[profile] += t.graph.claim[index].amount
    for profile in range(<i64>claims.size()):
        at_once = float(t.graph.profile_size[profile]) * claims[profile] / amounts[profile]
        length = int(t.graph.usual_duration * min(CLAIMS_PER_PAGE / max(at_once, 1), 3))
        length = larger(length, t.end_of_time // (MOST_PAGES + 16 * claims[profile]))
        t.page_shift.push_back(int(larger(length - 1, 0)).bit_length())


cdef inline Page* page_at(Timetable t, int profile, i64 time) noexcept nogil:
    cdef size_t index = time >> t.page_shift[profile]
    if index >= t.profile[profile].size():
        add_pages(t, profile, index)
    return &t.profile[profile][index]


cdef void add_pages(Timetable t, int profile, i64 last) noexcept nogil:
    """While nobody is on duty the crew's calendar bars new claims, and paused work takes nobody: so all count as free.
    """
    cdef i64 crew = t.graph.profile_crew[profile], size = t.graph.profile_size[profile], free = size, time
    cdef i64 index = t.profile[profile].size(), level = 0, stop = 0, shift = t.page_shift[profile]
    cdef vector[Level]* levels
    if crew >= 0:
        level, stop = t.shop.crew_first_level[crew], t.shop.crew_first_level[crew + 1]
    t.profile[profile].resize(last + 1)
    while index <= last:
        levels = &t.profile[profile][index].levels
        levels.push_back(Level(index << shift, free))
        while level < stop and t.shop.level_begin[level] < (index + 1) << shift:
            free, time = t.shop.level_size[level], t.shop.level_begin[level]
            free = free if free else size
            if time <= levels.back().time:
                levels.back().free = free
            elif free != levels.back().free:
                levels.push_back(Level(time, free))
            level += 1
        index += 1


cdef i64 first_shortfall(Timetable t, int profile, i64 amount, i64 begin, i64 end, i64* over) noexcept nogil:
    """The first time in [begin, end) at which fewer than `amount` are free, or -1. `over` is when that level ends."""
    cdef Page* page
    cdef i64 index, count, page_end, shift = t.page_shift[profile]
    while begin < end:
        page, page_end = page_at(t, profile, begin), ((begin >> shift) + 1) << shift
        index, count = level_at(page.levels, begin), page.levels.size()
        t.effort += 2
        while index < count and page.levels[index].time < end:
            if page.levels[index].free < amount:
                over[0] = page.levels[index + 1].time if index + 1 < count else page_end
                return larger(begin, page.levels[index].time)
            index += 1
        begin = page_end
    return -1


cdef i64 room_from(Timetable t, int profile, i64 amount, i64 begin, i64 length, i64 until) noexcept nogil:
    """The earliest time from `begin` on at which `amount` are free for so long, as far as lies before `until`."""
    cdef Page* page
    cdef i64 time = begin, index, count, page_end, shift = t.page_shift[profile]
    while time < min(begin + length, until) and begin <= t.end_of_time:
        page, page_end = page_at(t, profile, time), ((time >> shift) + 1) << shift
        index, count = level_at(page.levels, time), page.levels.size()
        t.effort += 2 + ((count - index) >> 2)
        while index < count and page.levels[index].time < min(begin + length, until):
            index += 1
            if page.levels[index - 1].free < amount:
                begin = page.levels[index].time if index < count else page_end
        time = page_end
    return begin


cdef void book_claim(Timetable t, int profile, int op, i64 begin, i64 end, i64 amount) noexcept nogil:
    """A negative amount frees."""
    if profile < 0 or end <= begin:
        return
    cdef vector[Entry]* entries = &page_at(t, profile, begin).entries
    cdef i64 index = 0, page_end, shift = t.page_shift[profile]
    if amount > 0:
        entries.push_back(Entry(begin, end, op))
        t.longest_claim = larger(t.longest_claim, end - begin)
    else:
        while entries[0][index].op != op or entries[0][index].begin != begin or entries[0][index].end != end:
            index += 1
        entries[0][index] = entries.back()
        entries.pop_back()
    while begin < end:
        page_end = ((begin >> shift) + 1) << shift
        add_to_levels(page_at(t, profile, begin).levels, begin, min(end, page_end), page_end, -amount)
        begin = page_end
        t.effort += 4


# These loop over `page.entries`: a loop over a longer expression would copy the vector.
cdef int user_at(Timetable t, int profile, i64 time, double key, int op) noexcept nogil:
    """An operation with a higher key than `op` that has a claim at this time: the last of the latest page; or -1."""
    cdef i64 since = larger(larger(time - t.longest_claim, <i64>key - t.longest_claim), 0), index
    cdef int found = -1
    cdef Page* page
    cdef Entry entry
    cdef i64 shift = t.page_shift[profile], last = time >> shift
    for index in range(last, larger(since >> shift, last - MOST_PAGES_READ) - 1, -1):
        page = &t.profile[profile][index]
        t.effort += 1 + (page.entries.size() >> 2)
        for entry in page.entries:
            if (entry.begin <= time) & (time < entry.end) and t.key(entry.op) > key:
                if entry.op != op and not t.node[entry.op].is_pinned:
                    found, key = entry.op, t.key(entry.op)
        if found >= 0:
            break
    return found


cdef void wake(Timetable t, int profile, i64 begin, i64 end) noexcept nogil:
    """Pulls a few of the operations that may have waited for a claim over [begin, end). They wake others in turn."""
    cdef i64 index, left = MOST_WOKEN
    cdef Page* page
    cdef Entry entry
    if profile < 0 or end <= begin:
        return
    cdef i64 shift = t.page_shift[profile], first = larger(begin, 0) >> shift
    for index in range(first, min((end >> shift) + 1, first + MOST_PAGES_READ, <i64>t.profile[profile].size())):
        page = &t.profile[profile][index]
        t.effort += 1 + (page.entries.size() >> 2)
        for entry in page.entries:
            if (begin < entry.begin) & (entry.begin <= end) and t.slot[entry.op].waits_for_people:
                pull(t, entry.op)
                left -= 1
                if not left:
                    return


cdef int last_user_until(Timetable t, int profile, i64 time) noexcept nogil:
    """An operation whose claim ends at this time, or -1."""
    cdef i64 index, last = smaller(time >> t.page_shift[profile], <i64>t.profile[profile].size() - 1)
    cdef Page* page
    cdef Entry entry
    for index in range(last, larger(last - MOST_PAGES_READ, -1), -1):
        page = &t.profile[profile][index]
        for entry in page.entries:
            if entry.end == time:
                return entry.op
    return -1


cdef void fill_stocks(Timetable t) noexcept nogil:
    cdef i64 material, index
    cdef vector[Level]* levels
    for material in range(<i64>t.stock.size()):
        levels = &t.stock[material]
        levels.assign(1, Level(-1, t.shop.material_stock[material]))
        for index in range(t.shop.material_first_delivery[material], t.shop.material_first_delivery[material + 1]):
            if levels.back().time < t.shop.delivery_time[index]:
                levels.push_back(Level(t.shop.delivery_time[index], levels.back().free))
            levels[0][levels.size() - 1].free += t.shop.delivery_amount[index]


cdef void book_flows(Timetable t, Slot* slot, i64 sign) noexcept nogil:
    """Rule 21. Where nothing makes a material, its levels stay those of its deliveries, which is all that matters."""
    cdef i64 flow, material, amount, index
    for flow in range(t.shop.option_first_flow[slot.option], t.shop.option_first_flow[slot.option + 1]):
        material, amount = t.shop.flow_material[flow], t.shop.flow_amount[flow]
        if t.graph.material_is_made[material]:
            add_to_levels(t.stock[material], slot.start if amount < 0 else slot.end, NEVER, NEVER, sign * amount)
        else:
            for index in range(level_at(t.stock[material], slot.start), <i64>t.stock[material].size()):
                t.stock[material][index].free += sign * amount
        t.effort += 2 + (t.stock[material].size() >> 3)
        if t.restocked.empty() or t.restocked.back() != material:
            t.restocked.push_back(material)


cdef i64 material_ready(Timetable t, int option) noexcept nogil:
    """From when there is enough of all that the option uses. What never suffices sets no time, and counts as a breach.
    """
    cdef i64 flow, index, ready = 0
    cdef vector[Level]* levels
    for flow in range(t.shop.option_first_flow[option], t.shop.option_first_flow[option + 1]):
        levels = &t.stock[t.shop.flow_material[flow]]
        index = levels.size()
        while t.shop.flow_amount[flow] < 0 and index and levels[0][index - 1].free + t.shop.flow_amount[flow] >= 0:
            index -= 1
        if index < <i64>levels.size():
            ready = larger(ready, levels[0][index].time)
    return ready


cdef void count_shortages(Timetable t) noexcept nogil:
    cdef i64 material, lack
    cdef Level level
    for material in t.restocked:
        lack = 0
        for level in t.stock[material]:
            lack = larger(lack, -level.free)
        if lack:
            lack = 1 + <i64>min(<double>lack * t.graph.usual_duration * 4 / t.graph.usual_amount, 1e15)
        t.totals.breach += lack - t.shortage[material]
        t.shortage[material] = lack
    t.restocked.clear()
