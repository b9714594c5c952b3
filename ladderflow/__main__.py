"""python -m ladderflow"""

from ladderflow.cli import main

if __name__ == "__main__":
    main()
