from fts.cli import main

main()
