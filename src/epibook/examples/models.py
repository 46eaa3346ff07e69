"""Two small models to try things on. The examples in the reference use them."""

from epibook.model.declaration import Flow, Model

SIR = Model(
    flows=[Flow("S", "I", "beta*S*I/N", infection=True), Flow("I", "R", "gamma*I")],
    parameters={"beta": 0.3, "gamma": 0.1, "N": 1000},
    initial={"S": 990, "I": 10, "R": 0},
    name="SIR",
)
SIS = Model(
    flows=[Flow("S", "I", "beta*S*I/N", infection=True), Flow("I", "S", "gamma*I")],
    parameters={"beta": 0.3, "gamma": 0.1, "N": 1000},
    initial={"S": 990, "I": 10},
    name="SIS",
)
