import type { JSX } from "preact";
import { useState } from "preact/hooks";

/** How many pages to read, and how to ask for one more. Another list starts from one again. */
export function usePageCount(listId: string): [count: number, showMore: () => void] {
  const [asked, setAsked] = useState({ listId, count: 1 });
  const count = asked.listId === listId ? asked.count : 1;
  return [count, () => setAsked({ listId, count: count + 1 })];
}

interface ShowMoreProps {
  label?: string | undefined;
  /** What was last asked for has not arrived. */
  isBusy?: boolean;
  onClick(): void;
}

export function ShowMore({ label = "Show more", isBusy, onClick }: ShowMoreProps): JSX.Element {
  return (
    <button type="button" class="more" disabled={isBusy} onClick={onClick}>
      {label}
    </button>
  );
}
