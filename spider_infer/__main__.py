"""`python -m spider_infer`."""

import sys

from spider_infer.cli import main

sys.exit(main())
