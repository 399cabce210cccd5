"""What the wave functions in a result of `bound_states` say about sizes and shapes.

`states` reads them back, whatever the representation, and shows how to add an observable.
`distances` has those of a pair or a triple; `triples` integrates the latter on the rules of
`clouds`. `moments` has those of all particles at once, `triangle` the shapes of three bodies,
`wave_functions` the values at points and the weights on harmonics, `shares` those on L and S, and
`plane` the whole state of three on a line.
"""
