"""One package per problem, and the reading code that they share."""
