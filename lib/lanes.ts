/** Works through the items with at most `lanes` under way. After a failure no more are begun. */
export async function inLanes<T>(
  lanes: number,
  items: Iterable<T>,
  action: (item: T) => Promise<void>,
): Promise<void> {
  // A loop that is left closes a generator, and so ends the other lanes.
  const queue = (function* () {
    yield* items;
  })();
  const lane = async (): Promise<void> => {
    for (const item of queue) await action(item);
  };
  await Promise.all(Array.from({ length: lanes }, lane));
}
