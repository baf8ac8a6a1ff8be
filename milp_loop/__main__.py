from milp_loop.cli import main

main()
