"""`python -m tdmip`."""

from tdmip.cli.main import main

main()
