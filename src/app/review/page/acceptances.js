// Doubts that the user has looked at and found right, as settings. The server says whether each still holds.

import { frameAt, splitName } from "./entries.js";
/** @import {Entry, Result} from "./api.js" */

/** @param {Entry[]} entries */
export function acceptancesIn(entries) {
  return entries
    .filter((entry) => entry.key === "accept")
    .map((entry) => {
      const [name, rest] = splitName(entry.value);
      const [frames, places] = rest.split("@");
      const [first, last] = frames.split("..").map(frameAt);
      return { entry, name, first, last, hasPlaces: Boolean(places) };
    });
}

/** One from the command line learns where the track is now, so that it too notices a change. @param {Entry[]} entries @param {Result | null} result */
export const withPlaces = (entries, result) =>
  entries.flatMap((entry) => {
    const values = entry.key === "accept" ? result?.acceptances[entry.value] : undefined;
    return values?.map((value) => ({ key: entry.key, value })) ?? [entry];
  });

/** Those whose track has moved. @param {Entry[]} entries @param {Result} result */
export const lapsedIn = (entries, result) =>
  acceptancesIn(entries).filter(({ entry, hasPlaces }) => hasPlaces && !result.acceptances[entry.value]?.length);
