// The browser's copy of a visitor's scenes: a record for each place in a tab's history, and the blobs
// that records name. Both are the server's to interpret, and neither is encrypted.
const KEPT_FOR = 7 * 24 * 3600 * 1000, MOST_RECORDS = 30

function settled(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result)
    request.onerror = request.onabort = () => reject(request.error)
  })
}

function openStorage() {
  const request = indexedDB.open("transport-explorer", 1)
  request.onupgradeneeded = () => ["records", "blobs"].forEach((name) => request.result.createObjectStore(name))
  return settled(request)
}

// The record under that key and its blobs, or null if any of it is gone.
async function readKept(database, key) {
  const transaction = database.transaction(["records", "blobs"])
  const kept = await settled(transaction.objectStore("records").get(key))
  if (!kept) return null
  const found = await Promise.all(kept.names.map((name) => settled(transaction.objectStore("blobs").get(name))))
  return found.includes(undefined) ? null : {record: kept.record, blobs: new Map(kept.names.map((name, k) => [name, found[k]]))}
}

// One transaction with no waits in it, so that a reload straight after it finds all or nothing.
function writeKept(database, key, record, blobs, fresh) {
  const transaction = database.transaction(["records", "blobs"], "readwrite")
  for (const name of fresh) transaction.objectStore("blobs").put(blobs.get(name), name)
  transaction.objectStore("records").put({key, record, names: [...blobs.keys()], time: Date.now()}, key)
  transaction.commit()
  return settled(transaction)
}

// Drops old records, and the blobs that no record names. Puts back any of `blobs` that another tab dropped.
async function tidyKept(database, key, blobs) {
  const transaction = database.transaction(["records", "blobs"], "readwrite")
  const records = transaction.objectStore("records"), stored = transaction.objectStore("blobs")
  const [all, names] = await Promise.all([settled(records.getAll()), settled(stored.getAllKeys())])
  const live = all.sort((a, b) => b.time - a.time).filter(({time}, k) => k < MOST_RECORDS && Date.now() - time < KEPT_FOR)
  const needed = new Set(live.flatMap((each) => each.names))
  for (const each of all) if (!live.includes(each)) records.delete(each.key)
  for (const name of names) if (!needed.has(name)) stored.delete(name)
  for (const name of live.find((each) => each.key === key)?.names ?? [])
    if (!names.includes(name) && blobs.has(name)) stored.put(blobs.get(name), name)
  return settled(transaction)
}
