const ISO_8601 =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:T(\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)?(?:Z|([+-]\d\d)(?::?(\d\d))?)?)?$/i;

/**
 * Reads an ISO 8601 date, or date and time, that exists in the calendar. Text without an offset is UTC, so that it
 * means the same on every node.
 */
export function parseIsoDate(text: string): Date | undefined {
  const match = ISO_8601.exec(text);
  if (!match) return undefined;
  const [, year, month, day, time = "00:00", seconds = ":00", fraction = "", hours = "+00", minutes = "00"] = match;
  const calendarDay = `${year}-${month}-${day}`;
  // `Date` would roll 30 February over into March.
  if (new Date(`${calendarDay}T00:00:00Z`).getUTCDate() !== Number(day)) return undefined;
  const date = new Date(`${calendarDay}T${time}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}${hours}:${minutes}`);
  return Number.isNaN(date.getTime()) ? undefined : date;
}
