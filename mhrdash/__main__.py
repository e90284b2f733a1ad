from mhrdash.cli import main

main()
