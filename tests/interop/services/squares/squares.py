#!/usr/bin/python3
import multiprocessing
import os
import sys
import time

from tqdm import tqdm


def square(number):
    time.sleep(float(sys.argv[2]))
    # A test may hold each number back until it has seen the progress before it.
    while number and sys.argv[3:] and not os.path.exists(f"{sys.argv[3]}{100 * number // int(sys.argv[1])}"):
        time.sleep(0.1)
    return number * number


if __name__ == "__main__":
    count = int(sys.argv[1])
    with multiprocessing.Manager() as manager, multiprocessing.Pool(1) as pool:
        squares = manager.list()
        for value in tqdm(pool.imap(square, range(count)), total=count):
            squares.append(value)
        if count > 20:
            sys.exit("too many squares")
        print("sum", sum(squares))
