from jishindo_api.cli import main

main()
