from farfield.cli.main import program

program()
