#!/usr/bin/env python3
import os
import sys
import time

seconds = int(sys.argv[1])
while len(os.listdir()) < seconds:
    time.sleep(1)
    open(str(len(os.listdir())), "w").close()
    print(f"{len(os.listdir())} of {seconds}")
print("FINISHED")
