def resolve_whole(*a):
    return False
