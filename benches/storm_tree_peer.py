"""Runs Storm's fault-tree analyser, with modules and symmetry, on one Galileo file.

Usage: storm_tree_peer.py TREE. It prints the unreliability at time 1.
"""

import sys

import stormpy
import stormpy.dft


def main(path: str) -> None:
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(path))
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = True
    unreliability = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')
    print(stormpy.dft.analyze_dft(tree, unreliability, environment=environment)[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
