const ISO_8601 =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i;

/**
 * The moment that an ISO 8601 date or date-time names, or `undefined` for other text and for days that do not exist.
 * A time without an offset is read as UTC, so that every node gets the same moment. A space may stand for the `T`, as
 * RFC 3339 allows and as databases write it.
 */
export function parseIsoDate(text: string): Date | undefined {
  const match = ISO_8601.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hours = 0, minutes = 0, seconds = 0, fraction = "", sign, zoneHours = 0, zoneMinutes = 0] =
    match;

  const date = new Date(0);
  date.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  // February 30 rolls over into March.
  if (date.getUTCMonth() !== Number(month) - 1) return undefined;

  const offset = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  const milliseconds = Number(fraction.slice(0, 3).padEnd(3, "0"));
  const time = date.setUTCHours(Number(hours), Number(minutes) - offset, Number(seconds), milliseconds);
  return Number.isNaN(time) ? undefined : date;
}

/** A `Date` for ISO 8601 text, which is how a `Date` travels in JSON. Any other value stays as it is. */
export function reviveDate(value: unknown): unknown {
  return typeof value === "string" ? (parseIsoDate(value) ?? value) : value;
}
