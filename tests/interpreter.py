"""PyTensor's own arithmetic on a graph, node by node, with nothing copied, rewritten or compiled."""

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant


def in_order(outputs, inputs):
    """The nodes that lead from the inputs to the outputs, each after those that it needs."""
    ordered, waiting = {}, [output.owner for output in outputs if output.owner and output not in inputs]
    while waiting:
        needed = [x.owner for x in waiting[-1].inputs if x.owner and x not in inputs and x.owner not in ordered]
        if needed:
            waiting += needed
        else:
            ordered[waiting.pop()] = None
    return list(ordered)


def uncompiled(inputs, outputs):
    """As `pytensor.function`, which takes far longer to make a function than these tests take to call it."""
    wanted = outputs if isinstance(outputs, list) else [outputs]
    nodes = in_order(wanted, set(inputs))
    for node in nodes:
        node.op.prepare_node(node, None, None, "py")  # or the logarithm of a small integer has half precision

    def function(*arguments):
        known = {x: np.asarray(argument, x.dtype) for x, argument in zip(inputs, arguments, strict=True)}

        def value_of(x):
            if isinstance(x, SharedVariable):
                return x.get_value()
            return x.data if isinstance(x, Constant) else known[x]

        for node in nodes:
            results = [[None] for _ in node.outputs]
            node.op.perform(node, [value_of(x) for x in node.inputs], results)
            known.update((x, result) for x, (result,) in zip(node.outputs, results, strict=True))
        return [value_of(x) for x in outputs] if outputs is wanted else value_of(outputs)

    return function
