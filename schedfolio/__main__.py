import sys

from schedfolio.cli import main

sys.exit(main())
