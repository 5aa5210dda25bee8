"""Link adaptation, HARQ, ARQ and traffic."""
