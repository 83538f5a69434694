"""The study's `[notification]` table."""

from coord.study.keys import Table


class NotificationSettings(Table):
    pass
