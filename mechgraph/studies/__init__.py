"""One model at very many values of its parameters: studies and tolerances."""
