from ..alarms.conftest import site  # noqa: F401
