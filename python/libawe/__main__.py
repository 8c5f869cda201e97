from libawe._programs import main

main()
