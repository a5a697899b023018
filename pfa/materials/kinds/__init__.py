"""The kinds of material, a file each. `pfa/materials/_kinds.py` registers them, and nothing else need name one."""
