from matplotlib.figure import Figure


def new_axes():
    return Figure().add_subplot()
