"""Small files in each format. All describe one made-up town: four corners of a block, 1 km apart."""

import math

import networkx as nx

KM_NORTH = 1000 / 111_195
KM_EAST = KM_NORTH / math.cos(math.radians(50))
CORNERS = {
    name: (round(7 + east * KM_EAST, 6), round(50 + north * KM_NORTH, 6))
    for name, (east, north) in {"1": (0, 0), "2": (1, 0), "3": (1, 1), "4": (0, 1)}.items()
}


def place(corner, pattern="{lon},{lat}"):
    lon, lat = CORNERS[corner]
    return pattern.format(lon=lon, lat=lat)


TNTP_NET = """\
<NUMBER OF ZONES> 2
<NUMBER OF NODES> 4
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 7
<ORIGINAL HEADER>~ Tail Head Capacity (veh/h) Length (km) Free Flow Time (min) B Power Speed Toll Type ;
<END OF METADATA>

~ init_node term_node capacity length free_flow_time b power speed toll link_type ;
\t1\t2\t1800\t1.0\t1.5\t0.15\t4\t40\t0\t1\t;
\t2\t3\t1200.5\t1.0\t2\t0.15\t4\t30\t25\t1\t;
\t2\t3\t600\t1.1\t3\t1\t2.5\t22\t0\t1\t;
\t3\t4\t900\t1.0\t2\t0.15\t4\t30\t0\t1\t;
\t4\t1\t900\t1.0\t0\t0.15\t4\t30\t0\t1\t;
\t4\t3\t900\t1.0\t2\t0.15\t4\t30\t0\t1\t;
\t3\t2\t900\t1.0\t2\t0.15\t4\t30\t0\t1;
"""
TNTP_NODES = "Node\tX\tY\t;\n" + "".join(place(name, name + "\t{lon}\t{lat}\t;\n") for name in CORNERS)
TNTP_TRIPS = """\
<NUMBER OF ZONES> 4
<TOTAL OD FLOW> 430.5
<END OF METADATA>

Origin 1
    1 :   10.0;    2 :    0.0;    4 :  300.5;
Origin 2
    1 :  120.0;
"""
TNTP_FLOWS = "From \tTo \tVolume \tCost\n2 3 100.5 2\n1 2 300 1.5\n2 3 20 3\n"

GMNS_CONFIG = "dataset_name,long_length,speed,crs\nblock,km,kph,4326\n"
GMNS_NODES = "node_id,x_coord,y_coord,zone_id\n" + "".join(
    f"{name},{place(name)},{zone}\n" for name, zone in zip(CORNERS, ("north", "", "south", ""), strict=True)
)
GMNS_LINKS = """\
link_id,name,from_node_id,to_node_id,directed,length,facility_type,capacity,free_speed,lanes,allowed_uses
a,Müller Street,1,2,true,1.0,arterial,800,60,2,all
b,"Ring, east",2,3,false,1.2,local,,,,auto
c,Mill Lane,3,4,,1.0,arterial,700,40,1,
d,Towpath,4,1,true,1.0,bikeway,0,12,0,"walk, bike"
e,Bus gate,4,1,true,1.0,local,600,30,1,bus
"""
TRIPS = "o_zone_id,d_zone_id,volume\nnorth,south,12.5\nsouth,north,0\nsouth,south,3\n"
FLOWS = "road,from,to,flow_veh_h,cost\nb,2,3,40.25,2.4\na,1,2,1500,1.1\n"

AFDC = f"""\
Fuel Type Code,Station Name,Status Code,EV Level1 EVSE Num,EV Level2 EVSE Num,EV DC Fast Count,\
Longitude,Latitude,ID,EV Connector Types,Access Code
ELEC,"Café, ""upper"" deck",E,,4,2,{place("1")},101,J1772 J1772COMBO,public
ELEC,Hotel,E,,3.0,,{place("3")},102,TESLA,Public
CNG,Gas depot,E,,,,{place("2")},103,,public
ELEC,Works,T,,2,,{place("2")},104,J1772,public
ELEC,Soon,P,,2,,{place("2")},105,J1772,public
ELEC,Fleet yard,E,,2,,{place("2")},106,J1772,private
ELEC,Next town,E,,2,,7.5,50.25,107,J1772,public
ELEC,Unknown,E,,,,{place("2")},108,,public
"""
_WEST, _EAST = (place(name, "{lat};{lon}").replace(".", ",") for name in "42")
BUNDESNETZAGENTUR = f"""\
Betreiber;Straße;Hausnummer;Breitengrad;Längengrad;Anschlussleistung;Anzahl Ladepunkte;\
Steckertypen1;P1 [kW];Steckertypen2;P2 [kW]
Stadtwerke;Marktstraße;1;{_WEST};30;2;AC Steckdose Typ 2;22;AC Steckdose Typ 2;22
Stadtwerke;Marktstraße;1;{_WEST};22;1;AC Steckdose Typ 2, AC Schuko;22;;
Blitz GmbH;Ring;7;{_EAST};53,7;2;DC Kupplung Combo, DC CHAdeMO;50;AC Steckdose Typ 2;3,7
"""
PLACES = f"station,name,lon,lat,chargers,charger_kw\n7,Höfe,{place('1')},3,22.5\nB,Mall,{place('3')},8,150\n"

SHARES = "hour,share\n7,0.25\n8,0.5\n17,0.25\n"
QUARTER_HOURS = "Arrival time,private,public\n07:00,9.5,1\n07:45,0,2\n18:15,0.5,1\n"
RECORDS = """\
Session,Arrival,Energy (Wh)
1,2024-01-15 07:05:00,10000
2,2024-01-16 07:59:00,20000
3,2024-07-15 23:30:00,30000
4,2024-07-16 12:00:00,60000
"""


def street_graph():
    """The block with OSMnx's attributes, all of them text."""
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for name, (lon, lat) in CORNERS.items():
        graph.add_node(name, x=str(lon), y=str(lat))
    two_way = {"highway": "primary", "maxspeed": "50", "lanes": "4", "oneway": "False", "name": "Königsweg"}
    graph.add_edge("1", "2", length="1000", **two_way)
    graph.add_edge("2", "1", length="1000", **two_way)
    graph.add_edge(
        "2", "3", length="1000", highway="secondary", maxspeed="25 mph", lanes="['3', '2']", oneway="True"
    )
    graph.add_edge("2", "3", length="1200", highway="residential", maxspeed="DE:urban", oneway="True")
    graph.add_edge("3", "4", length="1000", highway="['unclassified', 'tertiary']", maxspeed="['40', '60']")
    graph.add_edge("4", "1", length="1000", highway="residential")
    graph.add_edge("4", "3", length="1000", highway="footway")
    graph.add_edge("1", "4", length="1000", highway="residential", access="private")
    return graph


def graphml(graph=None):
    return "\n".join(nx.generate_graphml(graph or street_graph()))


def write(folder, name, text, encoding="utf-8"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def write_tntp(folder, net=TNTP_NET):
    write(folder, "Block_node.tntp", TNTP_NODES)
    return write(folder, "Block_net.tntp", net)


def write_gmns(folder, links=GMNS_LINKS, nodes=GMNS_NODES, config=GMNS_CONFIG):
    for name, text in {"link.csv": links, "node.csv": nodes, "config.csv": config}.items():
        if text is not None:
            write(folder, name, text)
    return folder
