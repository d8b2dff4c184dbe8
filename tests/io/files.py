"""Small files of every format, written from the specifications without the product's code."""

import base64
import json
import struct
import zlib

import numpy as np
import scipy.io

RATE = 500
NAMES = ("I", "II", "V1")
PATIENT = ("Quixley", "8675309", "1931")
"""A name, a number and a year of birth, which no output may hold."""

# Whole µV, so that every format holds them exactly. The leads differ, and so do the ends of each.
MICROVOLTS = np.rint(
    np.array([[900], [-1400], [600]]) * np.sin(np.arange(1000) / np.array([[9.0], [13.0], [17.0]]) + 1)
).astype(int)
MILLIVOLTS = MICROVOLTS / 1000

VERTICES = np.array([[0, 0, 90], [120, 0, 0], [0, 100, 0], [-120, 0, 0], [0, -100, 0], [0, 0, -90]]) + 0.5
FACES = np.array([[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 1], [5, 2, 1], [5, 3, 2], [5, 4, 3], [5, 1, 4]])


def put(path, content, encoding="utf-8"):
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return path


def rows(matrix, separator=" ", before=""):
    return "".join(before + separator.join(map(str, row)) + "\n" for row in np.asarray(matrix).tolist())


def edf(
    path,
    digital=MICROVOLTS,
    names=NAMES,
    *,
    units="uV",
    ranges=None,
    records=2,
    stated=None,
    onsets=None,
    width=2,
    filters="",
):
    """Records of a second. A step is one unit unless `ranges` gives a channel's physical and digital limits."""
    units = [units] * len(names) if isinstance(units, str | bytes) else units
    channels = [
        (
            name,
            "",
            unit,
            *(ranges or {}).get(row, (-32768, 32767, -32768, 32767)),
            filters,
            len(values) // records,
            "",
        )
        for row, (name, unit, values) in enumerate(zip(names, units, digital, strict=True))
    ]
    if onsets:
        channels.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 20, ""))
    fixed = [
        (b"0" if width == 2 else b"\xffBIOSEMI", 8), (f"{PATIENT[1]} F 02-MAY-{PATIENT[2]} {PATIENT[0]}", 80),
        ("Startdate X X X X", 80), ("01.01.85", 8), ("00.00.00", 8), (256 * len(channels) + 256, 8),
        ("EDF+D" if onsets else "", 44), (records if stated is None else stated, 8), (1, 8), (len(channels), 4),
    ]  # fmt: skip
    fields = [
        (c[place], size) for place, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)) for c in channels
    ]
    content = b"".join(
        (v if isinstance(v, bytes) else str(v).encode()).ljust(size) for v, size in fixed + fields
    )
    for record in range(records):
        for values in digital:
            part = np.asarray(values, "<i4").reshape(records, -1)[record]
            content += part.copy().view("u1").reshape(-1, 4)[:, :width].tobytes()
        if onsets:
            content += f"+{onsets[record]}\x14\x14".encode().ljust(20 * width, b"\0")
    return put(path, content)


def bdf(path, *args, **kwargs):
    return edf(path, *args, width=3, **kwargs)


def wfdb(path, digital=MICROVOLTS, names=NAMES, gain="1000/mV"):
    put(path.with_suffix(".dat"), np.asarray(digital).T.astype("<i2").tobytes())
    lines = [f"{path.stem} {len(names)} {RATE} {len(digital[0])}", f"# {' '.join(PATIENT)}"]
    return put(
        path, "\n".join(lines + [f"{path.stem}.dat 16 {gain} 16 0 0 0 0 {name}" for name in names]) + "\n"
    )


def mat(path, compress=False, **variables):
    ts = {
        "potvals": MICROVOLTS,
        "unit": "um",
        "samplefrequency": RATE,
        "label": PATIENT[0],
        "labels": np.array(NAMES, object),
    }
    with path.open("wb") as file:
        scipy.io.savemat(file, variables or {"run7": ts}, do_compression=compress)
    return path


def mat73(path, **variables):
    import h5py

    def store(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for key, item in value.items():
                store(inner, key, item)
        elif isinstance(value, str):
            group[name] = np.array([[ord(letter)] for letter in value], "u2")
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, tuple):
            for number, item in enumerate(value):
                store(group.file.require_group("#refs#"), f"{name}{number}", item)
            group[name] = np.array(
                [[group.file[f"#refs#/{name}{n}"].ref] for n in range(len(value))], h5py.ref_dtype
            )
        else:
            group[name] = np.atleast_2d(value).T

    ts = {"potvals": MILLIVOLTS, "unit": "mV", "samplefrequency": RATE, "labels": NAMES}
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in (variables or {"ts": ts}).items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def npy(path, values=MILLIVOLTS):
    with path.open("wb") as file:
        np.save(file, values)
    return path


def npz(path):
    with path.open("wb") as file:
        np.savez_compressed(file, signals=MILLIVOLTS, fs=RATE, unit="mV", lead_names=NAMES)
    return path


def ecgsim(path):
    return put(path, struct.pack("<ii", *MILLIVOLTS.shape) + MILLIVOLTS.astype("<f4").tobytes())


def ecgsim_text(path):
    return put(path, "3 1000\n" + rows(MILLIVOLTS))


def csv(path):
    header = f"Patient: {' '.join(PATIENT)}\ntime (s),I (mV),II (mV),V1 (mV)\n"
    return put(path, header + rows(np.vstack([np.arange(1000) / RATE, MILLIVOLTS]).T, ","))


def bard(path):
    channels = "".join(
        f"Channel #: {number}\nLabel: {name}\nRange: 32.768mv \nSample rate: 500Hz\n"
        for number, name in enumerate(NAMES, 1)
    )
    header = "[Header]\nChannels exported: 3\nSamples per channel: 1000\nSample Rate: 500Hz\n"
    return put(path, f"{header}{channels}\n[Data]\n{rows(MICROVOLTS.T, ',')}")


def prucka(path, names=NAMES):
    put(
        path.with_suffix(".inf"),
        f"Patient = {' '.join(PATIENT)}\nNumber of Channel = 3\nPoints for Each Channel = 1000\n"
        "Data Sampling Rate = 500 points/second\nUnits: mmHg for pressure and mV for all others\n"
        "Channel Number  Channel Label\n"
        + "".join(f"{number}    {name}\n" for number, name in enumerate(names, 1)),
    )
    return put(path, rows(MILLIVOLTS.T).replace("\n", " \r\n"))


def muse(path):
    def waveform(kind, digital):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{len(values)}</LeadSampleCountTotal><LeadID>{name}</LeadID>"
            "<LeadAmplitudeUnitsPerBit>0.5</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<LeadDataCRC32>{zlib.crc32(raw)}</LeadDataCRC32>"
            f"<WaveFormData>{base64.encodebytes(raw).decode()}</WaveFormData></LeadData>"
            for name, values in zip(NAMES, digital, strict=True)
            for raw in [(2 * values).astype("<i2").tobytes()]
        )
        rate = "<SampleBase>50</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{leads}</Waveform>"

    return put(
        path,
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'
        f"<PatientDemographics>Zoë {' '.join(PATIENT)}</PatientDemographics>"
        f"{waveform('Median', MICROVOLTS[:, :50])}{waveform('Rhythm', MICROVOLTS)}</RestingECG>",
        "latin-1",
    )


def aecg(path, sets=(("20021122091000.000", NAMES, MICROVOLTS),)):
    def sequence(code, value):
        return f'<component><sequence><code code="{code}"/><value>{value}</value></sequence></component>'

    body = "".join(
        "<component><sequenceSet>"
        + sequence("TIME_ABSOLUTE", f'<head value="{head}"/><increment value="2" unit="ms"/>')
        + "".join(
            sequence(
                f"MDC_ECG_LEAD_{name}",
                f'<origin value="0.1" unit="mV"/><scale value="0.5" unit="uV"/>'
                f"<digits>{rows([2 * (v - 100)])}</digits>",
            )
            for name, v in zip(names, digital, strict=True)
        )
        + "</sequenceSet></component>"
        for head, names, digital in sets
    )
    return put(
        path,
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><subject>{" ".join(PATIENT)}</subject>'
        f'<component><series><code code="RHYTHM"/>{body}</series></component></AnnotatedECG>',
    )


def dicom(path, edit=None):
    """`edit` gets the data set, and functions that make a group and any item."""
    from pydicom import Dataset, uid
    from pydicom.dataset import FileMetaDataset

    def item(**values):
        made = Dataset()
        for key, value in values.items():
            setattr(made, key, value)
        return made

    def group(label, digital, names=NAMES):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue="x", CodeMeaning=f"Lead {name}")],
                ChannelSensitivity="0.25",
                ChannelSensitivityCorrectionFactor="2",
                ChannelBaseline="100",
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in names
        ]
        return item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=len(names),
            NumberOfWaveformSamples=digital.shape[1],
            SamplingFrequency=RATE,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=(2 * (digital.T - 100)).astype("<i2").tobytes(),
        )

    data = item(
        PatientName=PATIENT[0],
        PatientID=PATIENT[1],
        PatientBirthDate=f"{PATIENT[2]}0502",
        SOPClassUID=uid.TwelveLeadECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        WaveformSequence=[group("MEDIAN BEAT", MICROVOLTS[:, :50]), group("RHYTHM", MICROVOLTS)],
    )
    if edit:
        edit(data, group, item)
    data.file_meta = FileMetaDataset(item(TransferSyntaxUID=uid.ExplicitVRLittleEndian))
    data.save_as(path, enforce_file_format=True)
    return path


def scp(path):
    """First differences without Huffman coding, 1000 nV a step."""
    from binascii import crc_hqx

    def checked(content):
        return struct.pack("<H", crc_hqx(content, 0xFFFF)) + content

    def section(number, body, reserved=bytes(6)):
        body += bytes(len(body) % 2)
        return checked(struct.pack("<HIBB", number, 16 + len(body), 20, 20) + reserved + body)

    name = PATIENT[0].encode() + b"\0"
    differences = np.diff(MICROVOLTS, prepend=0).astype("<i2").tobytes()
    sections = {
        1: section(1, struct.pack("<BH", 0, len(name)) + name + b"\xff\0\0"),
        3: section(3, bytes([3, 0x1C]) + b"".join(struct.pack("<IIB", 1, 1000, lead) for lead in (1, 2, 3))),
        6: section(6, struct.pack("<HHBB3H", 1000, 2000, 1, 0, 2000, 2000, 2000) + differences),
    }
    pointers, at = struct.pack("<HII", 0, 56, 7), 63
    for number, content in sections.items():
        pointers += struct.pack("<HII", number, len(content), at)
        at += len(content)
    body = section(0, pointers, b"SCPECG") + b"".join(sections.values())
    return put(path, checked(struct.pack("<I", 6 + len(body)) + body))


def _base64(digital):
    return base64.b64encode(digital.astype("<i2").tobytes()).decode()


def philips(path):
    return put(
        path,
        '<?xml version="1.0" encoding="UTF-16"?><restingecgdata xmlns="http://www3.medical.philips.com">'
        "<documentinfo><documenttype>PhilipsECG</documenttype><documentversion>1.04</documentversion></documentinfo>"
        f"<patient><generalpatientdata><name><lastname>{PATIENT[0]}</lastname></name></generalpatientdata></patient>"
        '<waveforms><parsedwaveforms dataencoding="Base64" numberofleads="3" leadlabels="I II V1" resolution="0.5" '
        'durationperchannel="2000" samplespersecond="500" hipass="0.15" lowpass="100" notchfiltered="True" '
        f'notchfilterfreqs="60">{_base64(2 * MICROVOLTS)}</parsedwaveforms></waveforms></restingecgdata>',
        "utf-16",
    )


def mortara(path):
    channels = "".join(
        f'<CHANNEL OFFSET="0" BITS="16" FORMAT="SIGNED" UNITS_PER_MV="2000" DURATION="1000" SAMPLE_FREQ="500" '
        f'NAME="{name}" ENCODING="BASE64" DATA="{_base64(2 * values)}"/>'
        for name, values in zip(NAMES, MICROVOLTS, strict=True)
    )
    return put(
        path, f'<ECG><SOURCE LOW_PASS_FILTER="300"/><SUBJECT LAST_NAME="{PATIENT[0]}"/>{channels}</ECG>'
    )


def cardiosoft(path, disclosure=False):
    def block(digital):
        leads = "".join(
            f'<WaveformData lead="{name}">\n\t{rows([2 * values], ",")}</WaveformData>'
            for name, values in zip(NAMES, digital, strict=True)
        )
        return f"{scale}<ChannelSampleCountTotal>{digital.shape[1]}</ChannelSampleCountTotal>{leads}"

    scale = '<SampleRate units="Hz">500</SampleRate><Resolution units="uVperLsb">0.5</Resolution>'
    full = (
        f"<FullDisclosure>{scale}<LeadOrder>I,II,V1</LeadOrder><FullDisclosureData>"
        f"<SampleCountTotal>3000</SampleCountTotal>{rows(2 * MICROVOLTS.T, ',', ',')[1:]},</FullDisclosureData>"
        "</FullDisclosure>"
    )
    return put(
        path,
        f"<CardiologyXML><PatientInfo><Name><FamilyName>{PATIENT[0]}</FamilyName></Name></PatientInfo>"
        '<FilterSetting><Filter50Hz>Yes</Filter50Hz><Filter60Hz>No</Filter60Hz><LowPass units="Hz">100</LowPass>'
        '<HighPass units="Hz">0.01</HighPass></FilterSetting>'
        f"<RestingECGMeasurements><MedianSamples>{block(MICROVOLTS[:, :50])}</MedianSamples></RestingECGMeasurements>"
        f"<StripData>{block(MICROVOLTS[:, : 200 if disclosure else None])}</StripData>{full * disclosure}"
        "</CardiologyXML>",
    )


def ishne(path, digital=None):
    digital = 2 * MICROVOLTS if digital is None else digital
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0") + b"a comment")
    struct.pack_into("<4i", header, 10, 9, 1000, 522, 531)
    header[68:75] = PATIENT[0].encode()
    absent = [-9] * 9
    struct.pack_into("<37h", header, 156, 3, 5, 6, 11, *absent, 1, 1, 1, *absent, 500, 500, 500, *absent)
    struct.pack_into("<h", header, 272, RATE)
    return put(path, bytes(header) + digital.T.astype("<i2").tobytes())


# Filters of the second channel, of the third in a definition of open length, and of all.
MFER_FILTERS = b"\x3f\1\x11\x11\7HPF=0.5\x11\6LPF=40\x3f\2\x80\x11\x0aBEF=50^Hum\0\0\x11\7LPF=150"


def mfer(path, pointers=(0, 500), pressure=False, more=b""):
    """Two frames of big-endian samples, 2 ms and 500 nV a step."""

    def field(tag, value):
        return (
            bytes([tag])
            + (bytes([len(value)]) if len(value) < 128 else b"\x82" + len(value).to_bytes(2))
            + value
        )

    content = field(0x40, b"MFR Standard 12 leads ECG".ljust(32)) + field(0x81, PATIENT[0].encode())
    content += field(0x0B, struct.pack(">Bbh", 1, -3, 2)) + field(0x0C, struct.pack(">Bbh", 0, -9, 500))
    content += field(4, b"\1") + field(5, b"\3") + field(6, (500).to_bytes(2)) + field(0x11, b"HPF=0.05")
    content += b"".join(b"\x3f" + field(row, field(9, bytes([row + 1]))) for row in range(3))
    if pressure:
        content += b"\x3f" + field(2, field(9, b"\xc0\x0a") + field(0x0C, struct.pack(">Bbh", 1, -3, 125)))
    content += more
    for pointer, frame in zip(pointers, np.split(2 * MICROVOLTS.T, 2), strict=True):
        content += field(7, pointer.to_bytes(4)) + field(0x1E, frame.astype(">i2").tobytes())
    return put(path, content)


def brainvision(path, markers=""):
    put(path.with_suffix(".eeg"), (2 * MICROVOLTS.T).astype("<i2").tobytes())
    put(
        path.with_suffix(".vmrk"),
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile={path.stem}.eeg\n"
        f"[Marker Infos]\nMk1=New Segment,,1,1,0\n{markers}",
    )
    return put(
        path,
        f"Brain Vision Data Exchange Header File Version 1.0\n; {PATIENT[0]}\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=2000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        "Ch1=I,,0.5,µV\nCh2=II,,0.5\nCh3=V1,,0.5,µV\n",
    )


def eeglab(path, **fields):
    put(path.with_suffix(".fdt"), MICROVOLTS.T.astype("<f4").tobytes())
    places = np.array([(name,) for name in NAMES], [("labels", object)])
    stated = {
        "subject": PATIENT[0],
        "nbchan": 3,
        "pnts": 1000,
        "trials": 1,
        "srate": RATE,
        "chanlocs": places,
    }
    return mat(path, EEG=stated | {"data": f"{path.stem}.fdt"} | fields)


def xdf(path, stamps=None):
    """A stream of markers, and one of whole numbers in chunks of 100."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def header(number, name, kind, count, rate, form, described=""):
        text = (
            f"<?xml version='1.0'?><info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format><desc>{described}</desc></info>"
        )
        return chunk(2, struct.pack("<I", number) + text.encode())

    channels = "".join(
        f"<channel><label>{name}</label><unit>microvolts</unit><scaling_factor>0.5</scaling_factor></channel>"
        for name in NAMES
    )
    stamps = 70 + np.arange(1000) / RATE if stamps is None else stamps
    samples = [struct.pack("<Bd3h", 8, t, *2 * MICROVOLTS[:, n % 1000]) for n, t in enumerate(stamps)]
    return put(
        path,
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + header(1, "notes", "Markers", 1, 0, "string")
        + header(
            2,
            "vest",
            "EEG",
            3,
            RATE,
            "int16",
            f"<subject>{PATIENT[0]}</subject><channels>{channels}</channels>",
        )
        + chunk(3, struct.pack("<IBBBBB", 1, 1, 1, 0, 1, 2) + b"go")
        + b"".join(
            chunk(3, struct.pack("<IBB", 2, 1, 100) + b"".join(samples[at : at + 100]))
            for at in range(0, len(samples), 100)
        ),
    )


def acq(path, names=NAMES, markers=None):
    """Version 3.7 for Windows, after Biopac's application note 156."""
    graph = struct.pack("<hiihhhd", 0, 38, 2976, 3, 0, 0, 1000 / RATE).ljust(2976, b"\0")
    channels = b"".join(
        struct.pack("<ih40s22x20sidd142xh", 252, row, name.encode(), b"mV", 1000, 0.0005, 0.1, 1)
        for row, name in enumerate(names)
    )
    samples = (2 * (MICROVOLTS.T - 100)).astype("<i2").tobytes()
    marks = [
        struct.pack("<i6xh", at, len(text)) + text.encode() + b"\0" for at, text in (markers or {}).items()
    ]
    return put(
        path,
        graph
        + channels
        + struct.pack("<8h", 4, 0, *[2, 2] * 3)
        + samples
        + struct.pack("<ii", sum(map(len, marks)), len(marks))
        + b"".join(marks)
        + b"\x44\x33\x22\x11"
        + bytes(6),
    )


LABCHART = (
    "Interval=\t0.002 s\nExcelDateTime=\t4.37e+04\t10/11/19 11:08:37.48\nTimeFormat=\tStartOfBlock\nDateFormat=\t\n"
    "ChannelTitle=\tI\tII\tV1\nRange=\t10.000 mV\t10.000 mV\t2.000 V\nUnitName=\t*\t*\tmV\nTopValue=\t*\t*\t2.00\n"
    "BottomValue=\t*\t*\t-2.00\n"
)


def labchart(path):
    body = rows(np.vstack([np.arange(1000) / RATE, MILLIVOLTS]).T, "\t").split("\n")
    body[7] += "\t#* Drug given"
    return put(path, LABCHART + "\n".join(body))


def acqknowledge(path, names=NAMES):
    header = f"{PATIENT[0]}.acq\n2 msec/sample\n3 channels\n" + "".join(f"{name}\nmV\n" for name in names)
    body = rows(np.vstack([np.round(np.arange(1000) / RATE / 60, 4), MILLIVOLTS]).T, "\t").replace(
        "\n", "\t\n"
    )
    return put(path, f"{header}min\tCH1\tCH2\tCH3\t\n\t1000\t1000\t1000\t\n{body}")


def opensignals(path):
    device = {
        "sensor": ["ECG", "EDA"], "column": ["nSeq", "I1", "A1", "A2"], "device": "bitalino_rev",
        "sampling rate": RATE, "resolution": [4, 1, 10, 6], "comments": PATIENT[0],
    }  # fmt: skip
    body = [[n % 16, 0, 512 + MICROVOLTS[0, n] // 4, 9] for n in range(1000) if n != 300]
    header = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'20:16': device})}\n# EndOfHeader\n"
    return put(path, header + rows(body, "\t").replace("\n", "\t\n"))


def opensignals_hdf5(path):
    import h5py

    kept = np.delete(np.arange(1000), 300)[:, None]
    with h5py.File(path, "w") as file:
        device = file.create_group("20:16")
        device.attrs.update({"device": "bitalino_rev", "sampling rate": RATE, "resolution": [10, 6]})
        device["raw/nSeq"] = kept % 16
        for n, (sensor, values) in enumerate(
            {"ECG": 512 + MICROVOLTS[0, kept] // 4, "EDA": 0 * kept + 9}.items(), 1
        ):
            device[f"raw/channel_{n}"] = values.astype("u2")
            device[f"raw/channel_{n}"].attrs.update({"label": f"A{n}", "sensor": sensor})
    return path


def hdf5_with_attributes(path):
    import h5py

    with h5py.File(path, "w") as file:
        file["ecg"] = MILLIVOLTS
        file["ecg"].attrs.update({"Sampling Rate": RATE, "labels": NAMES})
        file.attrs.update({"units": np.bytes_("mV"), "patient": PATIENT[0]})
    return path


def disclosure(path, order="I,2,3", turn=RATE):
    """The leads take turns of `turn` samples."""
    digits = np.array([*MICROVOLTS[:2], MICROVOLTS[1] - MICROVOLTS[0]]).reshape(3, -1, turn).swapaxes(0, 1)
    return put(
        path,
        '<CardiologyXML><FullDisclosure><SampleRate>500</SampleRate><Resolution units="uVperLsb">1</Resolution>'
        f"<LeadOrder>{order}</LeadOrder><FullDisclosureData>{rows([digits.ravel()], ',')}</FullDisclosureData>"
        "</FullDisclosure></CardiologyXML>",
    )


def xdf_with_reset(path, offsets=True):
    """After a second the sender restarts, which takes 3 s and sets its clock back by 903 s."""
    seconds = np.arange(500) / RATE
    content = xdf(path, np.append(1000 + seconds, 101 + seconds)).read_bytes()
    clock = [(t, 0) for t in range(950, 1001, 5)] + [(t, 903) for t in range(101, 152, 5)]
    return put(
        path, content + b"".join(struct.pack("<BBHIdd", 1, 22, 4, 2, *each) for each in clock * offsets)
    )


def brainvision_with_filters(path):
    comment = (
        "[Comment]\nChannels\n--------\n"
        "#     Name   Phys. Chn.   Resolution / Unit   Low Cutoff [s]   High Cutoff [Hz]   Notch [Hz]\n"
        "1     I      1            0.5 µV              DC               250                Off\n"
        "2     II     2            0.5 µV              10               250                Off\n"
        "3     V1     3            0.5 µV              10               100                Off\n\n"
        "S o f t w a r e  F i l t e r s\n==============================\n"
        "#     Low Cutoff [Hz]   High Cutoff [Hz]   Notch [Hz]\n"
        "1      Off              Off                Off\n"
        "2      0.5              40                 50\n"
        "3      Off              200                Off\n"
    )
    return put(path, brainvision(path).read_text("utf-8") + comment)


def ply_text(path, faces=FACES):
    return put(
        path,
        "ply\nformat ascii 1.0\ncomment a test\nelement vertex 6\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"property uchar region\nelement face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
        + rows(VERTICES).replace("\n", " 7\n")
        + "".join(rows([[len(face), *face]]) for face in faces),
    )


def ply_big_endian(path):
    header = (
        "ply\nformat binary_big_endian 1.0\nelement vertex 6\n"
        "property float x\nproperty float y\nproperty float z\n"
        "element face 8\nproperty list uchar ushort vertex_index\nproperty uchar red\nend_header\n"
    )
    faces = b"".join(struct.pack(">B3HB", 3, *face, 9) for face in FACES)
    return put(path, header.encode() + VERTICES.astype(">f4").tobytes() + faces)


def stl(path):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *VERTICES[face].ravel(), 0) for face in FACES)
    return put(path, b"solid, but binary".ljust(80) + struct.pack("<I", 8) + facets)


def stl_text(path):
    facets = (
        f"facet normal 0 0 0\n outer loop\n{rows(VERTICES[f], before='  vertex ')} endloop\nendfacet\n"
        for f in FACES
    )
    return put(path, f"solid vertex test\n{''.join(facets)}endsolid\n")


def obj(path):
    faces = "".join("f " + " ".join(f"{corner + 1}/1/1" for corner in face) + "\n" for face in FACES[:-1])
    return put(path, f"# a test\n{rows(VERTICES, before='v ')}vn 0 0 1\nvt 0 0\n{faces}f -1 -5 -2\n")


def off(path):
    return put(path, f"OFF\n# a test\n6 8 0\n{rows(VERTICES)}{rows(FACES, before='3 ')}")


def tri(path):
    vertices = "".join(rows([vertex], before=f"{n} ") for n, vertex in enumerate(VERTICES, 1))
    faces = "".join(rows([face + 1], before=f"{n % 5 + 1} ") for n, face in enumerate(FACES))
    return put(path, f" 6\n{vertices} 8\n{faces}set epi= 1, 8\n 1 2 3\n")


def pts(path, base=1):
    put(path.with_suffix(".fac"), rows(FACES + base).replace("\n", " 1\n"))
    return put(path, rows(VERTICES))


def mat_surface(path):
    return mat(path, torso={"node": VERTICES.T, "face": (FACES.T + 1).astype("u1")})


def electrode_table(path):
    return put(path, "name,x,y,z\n" + "".join(rows([v], ",", f"E{n},") for n, v in enumerate(VERTICES, 1)))


def elec(path):
    return put(path, "6\t4\n" + "".join(rows([v], "\t", f"{n}\t") for n, v in enumerate(VERTICES, 1)))


def leadlinks(path):
    pts(path.with_suffix(".pts"))
    return put(path, "6 leads\n" + rows([[n, n] for n in range(1, 7)]))


RECORDINGS = {
    "a.edf": edf, "a.bdf": bdf, "a.hea": wfdb, "ts.mat": mat, "packed.mat": lambda path: mat(path, True),
    "hdf5.mat": mat73, "a.npy": npy, "a.npz": npz, "a.bsm": ecgsim, "a.asc": ecgsim_text, "a.csv": csv,
    "bard.txt": bard, "prucka.txt": prucka, "muse.xml": muse, "aecg.xml": aecg, "a.dcm": dicom, "a.scp": scp,
    "philips.xml": philips, "mortara.xml": mortara, "cardiosoft.xml": cardiosoft, "a.ecg": ishne, "a.mwf": mfer,
    "exercise.xml": lambda path: cardiosoft(path, True), "a.vhdr": brainvision, "a.set": eeglab, "a.xdf": xdf,
    "a.acq": acq, "labchart.txt": labchart, "acqknowledge.txt": acqknowledge, "a.h5": hdf5_with_attributes,
}  # fmt: skip
SURFACES = {
    "text.ply": ply_text, "big.ply": ply_big_endian, "a.stl": stl, "text.stl": stl_text, "a.obj": obj, "a.off": off,
    "a.tri": tri, "a.pts": pts, "surface.mat": mat_surface,
}  # fmt: skip
ELECTRODES = {"electrodes.csv": electrode_table, "a.elec": elec, "a.leadlinks": leadlinks}
