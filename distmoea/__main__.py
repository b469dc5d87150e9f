from distmoea.cli import main

main()
