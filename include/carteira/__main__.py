from carteira.cli import main

main()
