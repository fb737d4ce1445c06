import sys

from fqn_worker.cli import main

sys.exit(main())
