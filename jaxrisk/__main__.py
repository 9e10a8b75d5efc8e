from jaxrisk.cli import main

main()
