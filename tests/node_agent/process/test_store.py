from node_agent.process.store import Snapshot, Store, StoreKey

KEY = StoreKey("0123abcd", 2, "stamp")
SNAPSHOT = Snapshot(2, 4, b"state", b"messages", True)


def begun(folder):
    store = Store(folder)
    store.start_file(KEY)
    store.save(5, [SNAPSHOT], 0)
    return store


def test_replaced_agent_that_wakes_late_leaves_its_successors_file_alone(tmp_path):
    successor = begun(tmp_path)
    (its_file,) = tmp_path.glob("*.sqlite")
    late = begun(tmp_path)
    late.remove_earlier_files()
    assert its_file.exists()
    successor.close()
    late.remove_earlier_files()
    assert not [*tmp_path.glob(f"{its_file.name}*")]
    assert late.read(KEY, 5) == [SNAPSHOT]
