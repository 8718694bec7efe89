from zerocode.cli import main

main()
