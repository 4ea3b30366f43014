"""Writing any Datasets the way that the command writes its results."""

from xhydro_nqt.cli import store


def write_groups(path, groups, zarr_format, block=2):
    path, labels = str(path), next(iter(groups.values()))
    store.lay_out(path, groups, labels, block, zarr_format)
    targets = store.open_arrays(path, groups)
    stations = slice(0, labels.sizes["station"])
    table = store.deliver(store.variables(groups), targets, stations, block).compute()
    store.write_small(table, targets, 0)
