"""`python -m landau_mpi`."""

from landau_mpi.cli import main

raise SystemExit(main())
