"""Results that the tests would otherwise compute thousands of times, where they are not the subject."""

import copy
import hashlib
import pickle

import sqlalchemy as sa


def share_compiled_sql():
    """Let all of this process's SQLite engines share the SQL that they compile.

    A station has one engine, which compiles a statement once. The tests make an engine for each look at a
    database. Connections and pools are not shared.
    """
    create_engine, statements = sa.create_engine, sa.util.LRUCache(2000)
    with create_engine("sqlite://", poolclass=sa.NullPool).connect() as connection:
        dialect = connection.dialect  # a compiled statement is found only by the dialect that made it

    def create(*arguments, **options):
        engine = create_engine(*arguments, **options)
        if engine.name == "sqlite":
            engine.dialect = dialect
            engine.update_execution_options(compiled_cache=statements)
        return engine

    sa.create_engine = create


def sharing_openapi(get_openapi, descriptions):
    """Wrap FastAPI's `get_openapi`, so that it describes each set of routers only once."""

    def shared(*, routes, **options):
        routers = [id(route.original_router) for route in routes if hasattr(route, "original_router")]
        key = repr((routers, len(routes), options))
        if key not in descriptions:
            descriptions[key] = get_openapi(routes=routes, **options)
        return copy.deepcopy(descriptions[key])

    return shared


def remembering(function, results, most=1000):
    """Wrap a pure function. For arguments that it has had before, it gives a copy of the earlier result."""

    def remembered(*arguments, **options):
        key = hashlib.sha256(pickle.dumps((arguments, options))).digest()
        if key not in results:
            if len(results) == most:
                del results[next(iter(results))]
            results[key] = pickle.dumps(function(*arguments, **options))
        return pickle.loads(results[key])

    return remembered
