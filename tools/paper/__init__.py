"""The paper's evaluation as one study, and the verdicts on its claims."""
