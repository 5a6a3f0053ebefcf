firmware_test(Boots boot)
