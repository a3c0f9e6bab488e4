from varigen.cli import main

main()
