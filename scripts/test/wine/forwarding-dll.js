const FILE_ALIGNMENT = 0x200
const SECTION_ADDRESS = 0x1000

/**
 * A 64-bit Windows library with no code, whose one export stands for another library's.
 * @param {string} library Its own file name.
 * @param {string} name
 * @param {string} target As in `advapi32.SystemFunction036`.
 * @returns {Buffer}
 */
export function forwardingDll(library, name, target) {
  const file = Buffer.alloc(2 * FILE_ALIGNMENT)
  /** @type {(start: number, bytes: number, fields: Record<number, number>) => void} */
  const put = (start, bytes, fields) => {
    for (const [offset, value] of Object.entries(fields)) file.writeUIntLE(value, start + Number(offset), bytes)
  }
  const [header, optional, section, exports] = [0x44, 0x58, 0x148, FILE_ALIGNMENT]

  file.write('MZ', 0)
  put(0, 4, { 60: header - 4 })
  file.write('PE', header - 4)
  // x64, one section, the size of the optional header, and the flags of a library.
  put(header, 2, { 0: 0x8664, 2: 1, 16: section - optional, 18: 0x2022 })
  // PE32+, for Windows 6 and later, a console program that may load at any address.
  put(optional, 2, { 0: 0x20b, 40: 6, 48: 6, 68: 3, 70: 0x160 })
  // The preferred address, the two alignments, and the sizes of the image and of its headers.
  put(optional, 4, { 24: 0x7000_0000, 32: SECTION_ADDRESS, 36: FILE_ALIGNMENT, 56: 0x2000, 60: FILE_ALIGNMENT })
  // Sixteen directories, of which the first has the exports.
  put(optional, 4, { 108: 16, 112: SECTION_ADDRESS, 116: FILE_ALIGNMENT })
  file.write('.edata', section)
  // Its size and place in memory and in the file, and that it is read-only data.
  put(section, 4, { 8: FILE_ALIGNMENT, 12: SECTION_ADDRESS, 16: FILE_ALIGNMENT, 20: exports, 36: 0x4000_0040 })

  /** @type {(offset: number, text: string) => number} */
  const place = (offset, text) => {
    file.write(text, exports + offset)
    return SECTION_ADDRESS + offset
  }
  // The library's name, the first ordinal, one function and one name, and the three tables that follow.
  put(exports, 4, { 12: place(64, library), 16: 1, 20: 1, 24: 1 })
  put(exports, 4, { 28: SECTION_ADDRESS + 40, 32: SECTION_ADDRESS + 44, 36: SECTION_ADDRESS + 48 })
  // A function's address that lies inside the export directory is the text of a forward.
  put(exports, 4, { 40: place(128, target), 44: place(256, name) })
  return file
}
