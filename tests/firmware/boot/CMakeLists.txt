add_firmware(boot heap_light boot.c)
