"""Problems that users bring: a function on a genome, or a DEAP toolbox."""
