"""Runs one of Storm's engines, in its quick mode, on one PRISM model and prints the answer as JSON.

Usage: storm_peer.py ENGINE MODEL CONSTANTS [PROPERTY]. Without a property it only builds the model.
The engines are `sparse`, `bisimulation` (sparse, on the quotient) and `symbolic` (which solves by the hybrid engine).
"""

import json
import sys

import stormpy


def main(engine: str, path: str, constants: str, formula: str | None = None) -> None:
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    properties = stormpy.parse_properties(formula, program) if formula else []
    program, properties = stormpy.instantiate_constants(program, constants, properties)
    # Storm builds only the rewards and labels that are asked for.
    if engine == "symbolic":
        model = stormpy.build_symbolic_model(program, properties)
    elif formula:
        model = stormpy.build_model(program, properties)
    else:
        model = stormpy.build_model(program, options=stormpy.BuilderOptions())
    if not formula:
        answer = model.nr_states
    elif engine == "symbolic":
        result = stormpy.model_checking(
            model, properties[0], engine=stormpy.Engine.HYBRID, environment=stormpy.Environment()
        )
        result.filter(stormpy.create_filter_initial_states(model))
        answer = result.get_min()
    else:
        if engine == "bisimulation":
            model = stormpy.transformations.perform_bisimulation(model, properties)
        result = stormpy.model_checking(model, properties[0], environment=stormpy.Environment())
        answer = result.get_value(model.initial_states[0])
    print(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
