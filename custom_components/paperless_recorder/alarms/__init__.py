"""What is wrong with an instrument, who was notified, and who acknowledged it.

An `Evaluator` turns values and limits into conditions, live and in reports. A `Monitor`
raises an alarm for each condition that is new or worse. An `AlarmState` holds one
instrument's alarms and suspensions, and the `AlarmManager` hands them to the triggers.
"""
