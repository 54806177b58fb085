import type { JSX } from "preact";
import { dateAndTime, relativeTime } from "../format.ts";

/** The start of a sentence that says when a wait ends. */
export function Until({ at }: { at: string | number | null | undefined }): JSX.Element {
  if (at === null || at === undefined) return <>With no time limit</>;
  const time = new Date(at).toISOString();
  return (
    <>
      Until <time dateTime={time}>{dateAndTime(time)}</time> ({relativeTime(time)})
    </>
  );
}
