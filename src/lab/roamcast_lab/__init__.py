"""A radio network made of network namespaces, for trying, testing and measuring Roamcast."""
