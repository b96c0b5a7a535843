const PLAIN = /^[\w.:-]{1,128}$/;

/** Whether a request ID from outside may be kept: it can break out of no log line, header or format string. */
export const isPlainRequestID = (id: unknown): id is string => typeof id === "string" && PLAIN.test(id);
